#version 330 core
// For each 4x4 cell and each neighbour: the equations for its vector, that vector, and its
// squared mismatch over the allowed one. methods/restore/motion.py has the constants.

uniform sampler2D pictures;
uniform sampler2D flow_before;
uniform sampler2D flow_after;
// 0: nothing is known yet. 1: the flows are the level above's. 2: they are this level's.
uniform int known;
uniform float least_mismatch;
uniform float noise;
uniform float flow_tolerance;
layout(location = 0) out vec4 sums[4];

#include "restore/inherit.part"

vec3 at(ivec2 p) {
    return texelFetch(pictures, clamp(p, ivec2(0), textureSize(pictures, 0) - 1), 0).rgb;
}

vec2 vector(sampler2D flow, ivec2 cell) {
    if (known == 0) return vec2(0.0);
    return known == 1 ? 2.0 * inherited(flow, cell).xy : texelFetch(flow, cell, 0).xy;
}

// A row of four samples from x + across on, of the neighbour that `side` picks.
vec4 row(ivec2 p, float across, vec3 side) {
    vec3 inner = vec3(dot(at(p + ivec2(1, 0)), side), dot(at(p + ivec2(2, 0)), side), dot(at(p + ivec2(3, 0)), side));
    vec4 left = vec4(dot(at(p), side), inner), right = vec4(inner, dot(at(p + ivec2(4, 0)), side));
    return left + (right - left) * across;
}

vec4 own_row(ivec2 p) {
    return vec4(at(p).r, at(p + ivec2(1, 0)).r, at(p + ivec2(2, 0)).r, at(p + ivec2(3, 0)).r);
}

void main() {
    ivec2 cell = ivec2(gl_FragCoord.xy), corner = 4 * cell;
    vec4 own[6], gx[4], gy[4];
    for (int y = 0; y < 6; y++) own[y] = own_row(corner + ivec2(0, y - 1));
    vec3 shape = vec3(0.0);
    for (int y = 0; y < 4; y++) {
        vec4 right = vec4(own[y + 1].yzw, at(corner + ivec2(4, y)).r);
        gx[y] = 0.5 * (right - vec4(at(corner + ivec2(-1, y)).r, own[y + 1].xyz));
        gy[y] = 0.5 * (own[y + 2] - own[y]);
        shape += vec3(dot(gx[y], gx[y]), dot(gx[y], gy[y]), dot(gy[y], gy[y])) / 16.0;
    }
    for (int n = 0; n < 2; n++) {
        vec2 v = n == 0 ? vector(flow_before, cell) : vector(flow_after, cell), rest = v - floor(v);
        vec3 side = vec3(0.0, 1 - n, n), errors = vec3(0.0);
        ivec2 there = corner + ivec2(floor(v));
        vec4 upper = row(there, rest.x, side);
        for (int y = 0; y < 4; y++) {
            vec4 lower = row(there + ivec2(0, y + 1), rest.x, side);
            vec4 e = upper + (lower - upper) * rest.y - own[y + 1];
            errors += vec3(dot(gx[y], e), dot(gy[y], e), dot(e, e)) / 16.0;
            upper = lower;
        }
        float weight = inversesqrt(errors.z + least_mismatch * least_mismatch);
        vec2 pull = vec2(dot(shape.xy, v), dot(shape.yz, v)) - errors.xy;
        sums[2 * n] = weight * vec4(shape, pull.x);
        sums[2 * n + 1] = vec4(weight * pull.y, v, errors.z / (noise * noise + flow_tolerance * flow_tolerance * (shape.x + shape.z)));
    }
}
