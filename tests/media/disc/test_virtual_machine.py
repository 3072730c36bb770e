"""Commands that no authoring tool here writes, by their bytes."""

import pytest

from upscaler.media.disc.virtual_machine import Link, VirtualMachine

SET_G0_TO_5, SET_G1_TO_7 = "7100 0000 0005 0000", "7100 0001 0007 0000"
IF_G1_IS_7_GO_TO_CELL_3, GO_TO_CELL_9 = "20a7 0001 0007 0003", "2007 0000 0000 0009"


@pytest.mark.parametrize(
    ("commands", "link"),
    [
        ([SET_G1_TO_7, IF_G1_IS_7_GO_TO_CELL_3], Link("cell", 3)),
        # Setting the parental level also jumps, here to line 3.
        (["0003 0000 0000 0103", GO_TO_CELL_9, "2007 0000 0000 0002"], Link("cell", 2)),
        # A swap, and a change to a counter, leave g1 no longer 7.
        ([SET_G0_TO_5, SET_G1_TO_7, "6200 0000 0001 0000", IF_G1_IS_7_GO_TO_CELL_3], None),
        ([SET_G1_TO_7, "5300 0002 0081 0000", IF_G1_IS_7_GO_TO_CELL_3], None),
        # Those that set, compare and link at once.
        (["9101 0002 0000 000d"], Link("tail")),
        ([SET_G1_TO_7, "a0a1 0000 0007 0006"], Link("next program")),
        ([SET_G1_TO_7, "a0a1 0000 0008 0006"], None),
        ([SET_G1_TO_7, "c0a1 0000 0008 000d"], Link("tail")),
    ],
)
def test_where_commands_lead(commands, link):
    assert VirtualMachine(1).run([bytes.fromhex(each) for each in commands]) == link
