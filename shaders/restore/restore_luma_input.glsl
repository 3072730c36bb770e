#version 330 core
// The luma network's input, with a margin: the frame, its differences from the warped frames
// before and after, and for fields those again, signed by whether they come from shot rows.

#ifndef OUTPUTS
#define OUTPUTS 2
#endif

uniform sampler2D own;
uniform sampler2D before;
uniform sampler2D after;
uniform sampler2D flow_before;
uniform sampler2D flow_after;
uniform float gain;
uniform int margin;
uniform int field;
layout(location = 0) out vec4 outputs[OUTPUTS];

#include "restore/inherit.part"

vec4 catmull_rom(float t) {
    float u = 1.0 - t, both = -0.5 * t * u;
    return vec4(both * u, u + both * (3.0 * t - 2.0), t + both * (3.0 * u - 2.0), both * t);
}

vec2 differences(sampler2D other, sampler2D flow, ivec2 p, float here) {
    vec4 cell = inherited(flow, p >> 2);
    vec2 whole = floor(2.0 * cell.xy), rest = 2.0 * cell.xy - whole;
    ivec2 there = p + ivec2(whole), last = textureSize(other, 0) - 1;
    vec4 across = catmull_rom(rest.x), down = catmull_rom(rest.y);
    float value = 0.0;
    for (int y = 0; y < 4; y++) {
        for (int x = 0; x < 4; x++) {
            ivec2 at = clamp(there + ivec2(x - 1, y - 1), ivec2(0), last);
            value += across[x] * down[y] * texelFetch(other, at, 0).r;
        }
    }
    float shot = (1.0 - 2.0 * rest.y) * float(2 * ((there.y + field) & 1) - 1);
    return (gain * value - here) * cell.z * vec2(1.0, shot);
}

void main() {
    ivec2 p = clamp(ivec2(gl_FragCoord.xy) - margin, ivec2(0), textureSize(own, 0) - 1);
    float here = gain * texelFetch(own, p, 0).r;
    vec2 earlier = differences(before, flow_before, p, here);
    vec2 later = differences(after, flow_after, p, here);
    outputs[0] = vec4(here, earlier.x, later.x, earlier.y);
#if OUTPUTS > 1
    outputs[1] = vec4(later.y, 0.0, 0.0, 0.0);
#endif
}
