#version 330 core
// A level of the motion estimate's pyramid, by [1, 3, 3, 1]: the frame, the one before and the
// one after, in 8-bit levels.

#ifndef FIRST
#define FIRST 1
#endif

uniform sampler2D own;
uniform sampler2D before;
uniform sampler2D after;
uniform float gain;
out vec4 result;

vec3 at(ivec2 p) {
    p = clamp(p, ivec2(0), textureSize(own, 0) - 1);
#if FIRST
    return gain * vec3(texelFetch(own, p, 0).r, texelFetch(before, p, 0).r, texelFetch(after, p, 0).r);
#else
    return texelFetch(own, p, 0).rgb;
#endif
}

void main() {
    const vec4 weights = vec4(1.0, 3.0, 3.0, 1.0) / 8.0;
    ivec2 corner = 2 * ivec2(gl_FragCoord.xy) - 1;
    result = vec4(0.0);
    for (int y = 0; y < 4; y++) {
        for (int x = 0; x < 4; x++) result.rgb += weights[x] * weights[y] * at(corner + ivec2(x, y));
    }
}
