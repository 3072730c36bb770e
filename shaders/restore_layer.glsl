#version 330 core
// One unpadded 3x3 layer of a restoring network, four channels a texture: INPUTS in and GROUPS
// out. The last layer is followed by the 1x1 one, which gives HEADS textures of corrections.
// Weights are data, so one compiled shader serves every network, layer and softness.

#ifndef INPUTS
#define INPUTS 1
#define GROUPS 1
#define HEADS 1
#endif

uniform sampler2D input0, input1, input2, input3, input4, input5, input6, input7;
layout(std140) uniform Kernel {
    mat4 taps[9 * INPUTS * GROUPS];
};
uniform vec4 bends[4 * GROUPS];
#if HEADS
uniform mat4 heads[HEADS * GROUPS];
layout(location = 0) out vec4 outputs[HEADS];
#else
layout(location = 0) out vec4 outputs[GROUPS];
#endif

vec4 sums[GROUPS];

void add(sampler2D source, ivec2 at, int first) {
    vec4 four = texelFetch(source, at, 0);
    for (int i = 0; i < GROUPS; i++) sums[i] += taps[first + i] * four;
}

// Samplers cannot be indexed by a variable in this version of GLSL.
#define ADD(source, n) if (n < INPUTS) add(source, at, (tap * INPUTS + n) * GROUPS);
#define BEND(part) bends[part * GROUPS + i]

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy), last = textureSize(input0, 0) - 1;
    for (int i = 0; i < GROUPS; i++) sums[i] = vec4(0.0);
    for (int tap = 0; tap < 9; tap++) {
        ivec2 at = min(p + ivec2(tap % 3, tap / 3), last);
        ADD(input0, 0) ADD(input1, 1) ADD(input2, 2) ADD(input3, 3)
        ADD(input4, 4) ADD(input5, 5) ADD(input6, 6) ADD(input7, 7)
    }
    for (int i = 0; i < GROUPS; i++) {
        sums[i] = max(sums[i] * BEND(0) + BEND(1), sums[i] * BEND(2) + BEND(3));
    }
#if HEADS
    for (int head = 0; head < HEADS; head++) {
        vec4 corrections = vec4(0.0);
        for (int i = 0; i < GROUPS; i++) corrections += heads[head * GROUPS + i] * sums[i];
        outputs[head] = corrections;
    }
#else
    for (int i = 0; i < GROUPS; i++) outputs[i] = sums[i];
#endif
}
