#version 330 core
// The chroma network's input, with a margin: 2x2 blocks of Cb, Cr and luma, in 8-bit levels.
// Chroma is brought to luma's lattice on the way. The last output is the differences of Cb and Cr
// from the frames before and after.

#ifndef WIDE
#define WIDE 5
#define TALL 5
#endif

uniform sampler2D blue, blue_before, blue_after;
uniform sampler2D red, red_before, red_after;
uniform sampler2D luma;
uniform sampler2D flow_before, flow_after;
// Where the blocks' middles lie in the chroma planes.
uniform vec2 first_block, block_step;
// A row for each block. A texel is a chroma sample's weight in each half of it, and its index.
uniform sampler2D columns;
uniform sampler2D rows;
uniform float gain;
uniform int margin;
layout(location = 0) out vec4 outputs[4];

#include "restore/inherit.part"

// The hardware's bilinear is too coarse for the engines to agree.
vec2 bilinear(sampler2D cb, sampler2D cr, vec2 at) {
    ivec2 last = textureSize(cb, 0) - 1;
    at = clamp(at, vec2(0.0), vec2(last));
    vec2 corners[4];
    for (int i = 0; i < 4; i++) {
        ivec2 p = min(ivec2(at) + ivec2(i & 1, i >> 1), last);
        corners[i] = vec2(texelFetch(cb, p, 0).r, texelFetch(cr, p, 0).r);
    }
    vec2 rest = fract(at);
    return mix(mix(corners[0], corners[1], rest.x), mix(corners[2], corners[3], rest.x), rest.y);
}

vec4 differences(ivec2 block, ivec2 last_block) {
    if (any(lessThan(block, ivec2(1))) || any(greaterThanEqual(block, last_block))) return vec4(0.0);
    vec2 at = first_block + block_step * vec2(block), own = bilinear(blue, red, at);
    vec3 earlier = inherited(flow_before, block >> 1).xyz, later = inherited(flow_after, block >> 1).xyz;
    return vec4(
        (bilinear(blue_before, red_before, at + block_step * earlier.xy) - own) * earlier.z,
        (bilinear(blue_after, red_after, at + block_step * later.xy) - own) * later.z);
}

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
    outputs[3] = gain * differences(p - margin, last >> 1);
}
