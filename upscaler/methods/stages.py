"""Every kind of stage. Both engines match on this union, so mypy reports one that they lack."""

from upscaler.methods.onnx.stage import OnnxStage
from upscaler.methods.restore.stage import RestoreStage
from upscaler.methods.shader.operations import ShaderStage

Stage = RestoreStage | OnnxStage | ShaderStage
