#version 330 core
// The chroma network's input, with a margin: 2x2 blocks of Cb, Cr and luma, in 8-bit levels.

uniform sampler2D blue;
uniform sampler2D red;
uniform sampler2D luma;
uniform float gain;
uniform int margin;
layout(location = 0) out vec4 outputs[3];

vec4 block(sampler2D plane) {
    ivec2 p = 2 * (ivec2(gl_FragCoord.xy) - margin), last = textureSize(plane, 0) - 1;
    vec4 samples;
    for (int i = 0; i < 4; i++) {
        samples[i] = texelFetch(plane, clamp(p + ivec2(i & 1, i >> 1), ivec2(0), last), 0).r;
    }
    return gain * samples;
}

void main() {
    outputs[0] = block(blue);
    outputs[1] = block(red);
    outputs[2] = block(luma);
}
