"""A few steps of each training command, and what the product makes of their exports."""

import numpy as np
import pytest

from tests import tools
from tests.conftest import require_torch
from upscaler import UpscalerError, resize
from upscaler.engines.cpu.restore.network import network_task
from upscaler.methods.restore.estimator import known_of_source, patch_estimates
from upscaler.methods.restore.networks import FEATURES, build_network
from upscaler.methods.restore.weights import SHIPPED, shipped_names

torch = require_torch()

from training import estimator, optimise, train  # noqa: E402
from training.model import RestoreNet  # noqa: E402


def trained(command, monkeypatch, *arguments):
    """The network as the command leaves it in memory."""
    networks = []

    def watched(network, *rest):
        networks.append(network)
        optimise.optimise(network, *rest)

    monkeypatch.setattr(command, "optimise", watched)
    command.main(tools.words(arguments))
    return networks[0]


def assert_the_engine_runs(network, arrays, rng):
    inputs, outputs = arrays["first"].shape[1], arrays["head"].shape[1]
    block = 2 if outputs == 8 else 1
    planes = rng.normal(128, 20, (inputs // block**2, 50 * block, 50 * block)).astype(np.float32)
    features = rng.random(len(FEATURES), np.float32)
    patches = torch.nn.functional.pixel_unshuffle(torch.tensor(planes)[None], block)
    with torch.no_grad():
        residuals = network(patches.permute(0, 2, 3, 1), torch.tensor(features)[None])
    expected = torch.nn.functional.pixel_shuffle(residuals.permute(0, 3, 1, 2), 2)[0].numpy()
    results = np.empty((outputs // 4, 100, 100), np.float32)
    built = build_network(arrays, features if inputs > 1 else None)
    network_task(built, list(planes), block, list(results), 1.0)(0, 1)
    results -= planes[: len(results)].repeat(2 // block, 1).repeat(2 // block, 2)
    assert np.abs(expected).max() > 0.1
    # Experts' kernels are stored as 16-bit floats, which have ten bits after the first.
    error = np.abs(expected).max() / 2**10 if "routing" in arrays else 0
    np.testing.assert_allclose(
        results[:, 18:-18, 18:-18], expected[:, 16:-16, 16:-16], atol=np.clip(error, 0.02, 0.15)
    )


@pytest.mark.parametrize("name", [name for name in shipped_names() if name != "estimator"])
def test_shipped_weights_load_back_into_pytorch(name, rng):
    network = RestoreNet.from_export(SHIPPED[name])
    for key, tensor in network.export().items():
        # Rounded to 16 bits, these taps no longer sum to zero, and PyTorch centres them again.
        error = 1e-5 if key == "first_experts" else 1e-6
        np.testing.assert_allclose(tensor.detach(), SHIPPED[name][key], atol=error)
    assert_the_engine_runs(network, SHIPPED[name], rng)


@pytest.mark.parametrize(
    ("examples", "flags"),
    [
        ("camera", "--layers 3"),
        ("drawn", "--crisp --start drawn --fast-cpu"),
        ("fields", "--start camera --fast-cpu"),
        ("camera", "--chroma --start chroma"),
        ("clean", "--single-frame --start clean"),
    ],
)
def test_the_export_is_the_trained_network(tmp_path, made, monkeypatch, rng, examples, flags):
    path, output = made / f"{examples}.npy", tmp_path / "out.npz"
    network = trained(train, monkeypatch, path, "-o", output, "--steps 3 --batch 2", flags)
    arrays = dict(np.load(output))
    assert_the_engine_runs(network, arrays, rng)
    if start := flags.partition("--start ")[2].split():
        assert 0 < np.abs(arrays["inner"] - SHIPPED[start[0]]["inner"]).max() < 0.01


def test_the_exported_estimator_is_the_trained_one(tmp_path, made, monkeypatch, photo):
    arguments = made / "camera.npy", made / "drawn.npy", "-o", tmp_path / "estimator.npz"
    network = trained(estimator, monkeypatch, *arguments, "--steps 3 --start estimator")
    arrays, patch = dict(np.load(tmp_path / "estimator.npz")), np.float32(photo[:50, 200:250])
    patch[..., 1:] = (patch[..., 1:] - patch[..., :1]) / 8
    known = known_of_source(True, False, (0.5, 1), 576)
    patches = torch.tensor(patch).expand(estimator.PATCHES_PER_CLIP, -1, -1, -1)
    with torch.no_grad():
        (expected,) = network(patches, torch.tensor(known).expand(len(patches), -1))
    np.testing.assert_allclose(patch_estimates(arrays, patch, known)[0], expected, atol=1e-3)
    shipped = patch_estimates(SHIPPED["estimator"], patch, known)[0]
    assert 0 < np.abs(shipped - expected.numpy()).max() < 0.2


def test_a_checkpoint_serves_only_its_own_run(tmp_path, made, capsys):
    output = tmp_path / "camera.npz"
    arguments = tools.words([made / "camera.npy", "-o", output, "--steps 2 --batch 1"])
    train.main([*arguments, "--validate", str(made / "drawn.npy"), "--fast-cpu"])
    assert "validation" in capsys.readouterr().out
    weights = np.load(output)["inner"]
    with pytest.raises(SystemExit, match="is of another run"):
        train.main([*arguments, "--start", "camera"])
    output.unlink()
    train.main(arguments)
    assert "has done 2 of 2 steps" in capsys.readouterr().out
    assert np.array_equal(np.load(output)["inner"], weights)


def test_a_candidate_is_tried_beside_the_shipped_weights(tmp_path, grey):
    silent = SHIPPED["clean"] | {"head": 0 * SHIPPED["clean"]["head"]}
    np.savez(tmp_path / "clean.npz", **silent)
    result = resize(grey, scale=2, method=f"restore:weights={tmp_path}", backend="cpu")
    assert np.array_equal(result, grey.repeat(2, 0).repeat(2, 1))
    np.savez(tmp_path / "camera.npz", **silent)
    with pytest.raises(UpscalerError, match=r"camera\.npz: its arrays do not have the shapes"):
        resize(grey, scale=2, method=f"restore:weights={tmp_path}")
