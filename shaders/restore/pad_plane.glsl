#version 330 core
// A single-frame network's input: one plane in 8-bit levels, with a replicated margin.

uniform sampler2D source;
uniform float gain;
uniform int margin;
out vec4 result;

void main() {
    ivec2 p = clamp(ivec2(gl_FragCoord.xy) - margin, ivec2(0), textureSize(source, 0) - 1);
    result = vec4(gain * texelFetch(source, p, 0).r, 0.0, 0.0, 0.0);
}
