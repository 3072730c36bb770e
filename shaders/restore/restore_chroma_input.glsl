#version 330 core
// The chroma network's input, with a margin: 2x2 blocks of Cb, Cr and luma, in 8-bit levels.
// Chroma is brought to luma's lattice on the way.

#ifndef WIDE
#define WIDE 5
#define TALL 5
#endif

uniform sampler2D blue;
uniform sampler2D red;
uniform sampler2D luma;
// A row for each block. A texel is a chroma sample's weight in each half of it, and its index.
uniform sampler2D columns;
uniform sampler2D rows;
uniform float gain;
uniform int margin;
layout(location = 0) out vec4 outputs[3];

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy), last = textureSize(luma, 0) - 1;
    vec3 across[WIDE];
    for (int x = 0; x < WIDE; x++) across[x] = texelFetch(columns, ivec2(x, p.x), 0).xyz;
    vec4 cb = vec4(0.0), cr = vec4(0.0), guide;
    for (int y = 0; y < TALL; y++) {
        vec3 down = texelFetch(rows, ivec2(y, p.y), 0).xyz;
        for (int x = 0; x < WIDE; x++) {
            ivec2 at = ivec2(across[x].z, down.z);
            vec4 weights = across[x].xyxy * down.xxyy;
            cb += weights * texelFetch(blue, at, 0).r;
            cr += weights * texelFetch(red, at, 0).r;
        }
    }
    for (int i = 0; i < 4; i++) {
        guide[i] = texelFetch(luma, clamp(2 * (p - margin) + ivec2(i & 1, i >> 1), ivec2(0), last), 0).r;
    }
    outputs[0] = gain * cb;
    outputs[1] = gain * cr;
    outputs[2] = gain * guide;
}
