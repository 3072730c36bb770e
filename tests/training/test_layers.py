import pytest

from tests.conftest import require_torch

torch = require_torch()

from training.fast_layers import FastLayers  # noqa: E402
from training.model import RestoreNet, plain_layers  # noqa: E402
from training.patches import PADDED  # noqa: E402
from upscaler.methods.restore.networks import FEATURES  # noqa: E402


@pytest.mark.parametrize("second_pass", ["none", "without gradients", "in the loss"])
@pytest.mark.parametrize(("inputs", "channels"), [(1, 16), (3, 16), (5, 32), (16, 16)])
def test_the_fast_layers_have_pytorchs_gradients(inputs, channels, second_pass):
    torch.manual_seed(1)
    network = RestoreNet(inputs, 4, channels, 3)
    network.film_bias.data.normal_(0, 0.3)
    for name, parameter in network.named_parameters():
        if "experts" in name:
            parameter.data.normal_(0, 0.05)
    patches, others = torch.randn(2, 2, PADDED, PADDED, inputs) * 30
    features = torch.randn(2, len(FEATURES))
    results = []
    for layers in (plain_layers, FastLayers.apply):
        network.backbone.run_layers = layers
        network.zero_grad()
        output = network(patches, features)
        loss = output.square().sum()
        if second_pass == "in the loss":
            loss = loss + network(others, features).square().sum()
        elif second_pass == "without gradients":
            with torch.no_grad():
                network(others, features)
        loss.backward()
        results.append([output.detach(), *(p.grad.clone() for p in network.parameters())])
    for plain, fast in zip(*results, strict=True):
        assert (fast - plain).norm() <= 2e-3 * plain.norm()
