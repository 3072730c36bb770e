"""A menu of pages, one shown at a time, and moving about in it. Pure."""

from collections.abc import Callable
from dataclasses import dataclass, field

from upscaler.picture.arithmetic import clamp

Items = Callable[[], list["MenuItem"]]
"""A page's items are made each time that they are needed, so that they show what is so."""
ROWS_A_PAGE_KEY = 8


@dataclass(frozen=True)
class MenuItem:
    """A row that does something, or opens another page."""

    label: str
    action: Callable[[], object] | None = None
    page: Items | None = None
    value: str = ""
    checked: bool = False
    stays_open: bool = False
    """So that a look can be tuned, one choice after another."""


@dataclass
class MenuPage:
    """One open page."""

    title: str
    items: Items
    selected: int = 0
    first_shown: int = 0


@dataclass
class Menu:
    """The pages that are open, the first outermost."""

    pages: list[MenuPage] = field(default_factory=list)
    corner: tuple[float, float] | None = None
    """Where it was asked for, if by the pointer."""

    @property
    def is_open(self) -> bool:
        return bool(self.pages)

    def open(self, items: Items, corner: tuple[float, float] | None = None) -> None:
        self.pages, self.corner = [MenuPage("", items)], corner

    def close(self) -> None:
        self.pages = []

    def back(self) -> None:
        self.pages.pop()

    def move(self, rows: int, wraps: bool = False) -> None:
        page, count = self.pages[-1], max(len(self.pages[-1].items()), 1)
        row = page.selected + rows
        page.selected = row % count if wraps else clamp(row, 0, count - 1)

    def choose(self, only_pages: bool = False) -> None:
        page = self.pages[-1]
        for item in page.items()[page.selected :][:1]:
            if item.page:
                checked = (row for row, each in enumerate(item.page()) if each.checked)
                self.pages.append(MenuPage(item.label, item.page, next(checked, 0)))
            elif item.action and not only_pages:
                if not item.stays_open:
                    self.close()
                item.action()

    def take_key(self, key: str) -> bool:
        """Act on a key, and say whether it was the menu's."""
        actions: dict[str, Callable[[], object]] = {
            "Up": lambda: self.move(-1, wraps=True),
            "Down": lambda: self.move(1, wraps=True),
            "PgUp": lambda: self.move(-ROWS_A_PAGE_KEY),
            "PgDn": lambda: self.move(ROWS_A_PAGE_KEY),
            "Home": lambda: self.move(-len(self.pages[-1].items())),
            "End": lambda: self.move(len(self.pages[-1].items())),
            "Enter": self.choose,
            "Space": self.choose,
            "Right": lambda: self.choose(only_pages=True),
            "Left": self.back,
            "Backspace": self.back,
            "Esc": self.close,
        }
        if is_ours := self.is_open and key in actions:
            actions[key]()
        return is_ours
