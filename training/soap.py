"""SOAP: Adam in the eigenbases of each matrix's gradients. PyTorch does not have it.

Vyas and others, "SOAP: Improving and Stabilizing Shampoo using Adam".
"""

import torch

MOMENTUM, DECAY = 0.95, 0.99
STEPS_BETWEEN_BASES = 40


def _eigenbasis(covariance: torch.Tensor) -> torch.Tensor:
    """The largest eigenvalue's vector first. Not every device has doubles."""
    return (
        torch.linalg.eigh(covariance.cpu().double())[1]
        .flip(-1)
        .to(covariance.device, torch.float32)
    )


class Soap(torch.optim.Optimizer):
    """A parameter is a matrix, or a stack of them."""

    def __init__(self, parameters, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for parameter in group["params"]:
                direction = self._direction(parameter.grad, self.state[parameter])
                parameter.mul_(1 - group["lr"] * group["weight_decay"])
                parameter.sub_(direction, alpha=group["lr"])

    def _direction(self, gradient: torch.Tensor, state: dict) -> torch.Tensor:
        covariances = gradient @ gradient.mT, gradient.mT @ gradient
        if not state:
            state["count"], state["covariances"] = 0, list(covariances)
            state["mean"], state["square"] = torch.zeros_like(gradient), torch.zeros_like(gradient)
            state["bases"] = [_eigenbasis(covariance) for covariance in covariances]
            return state["mean"]
        state["count"] = count = state["count"] + 1
        left, right = state["bases"]
        state["mean"].lerp_(gradient, 1 - MOMENTUM)
        state["square"].lerp_((left.mT @ gradient @ right).square(), 1 - DECAY)
        size = (state["square"] / (1 - DECAY**count)).sqrt() + 1e-9
        direction = left @ (left.mT @ state["mean"] @ right / size) @ right.mT
        for kept, covariance in zip(state["covariances"], covariances, strict=True):
            kept.lerp_(covariance, 1 - DECAY)
        if count % STEPS_BETWEEN_BASES == 0 or count < STEPS_BETWEEN_BASES:
            # One step of power iteration keeps each basis vector beside its own statistics.
            pairs = zip(state["covariances"], state["bases"], strict=True)
            state["bases"] = [torch.linalg.qr(covariance @ basis)[0] for covariance, basis in pairs]
        return direction / (1 - MOMENTUM**count)
