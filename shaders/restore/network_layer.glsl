#version 330 core
// One unpadded 3x3 layer of the restore network, four channels a texture.
// CONVOLVE is generated from the weights: it sets each of `sums`.

#ifndef CONVOLVE
#define CONVOLVE sums[0] = AT(input0, 1, 1);
#define OUTPUTS 1
#define LEAK 1.0
#endif
#define AT(plane, x, y) texelFetch(plane, clamp(p + ivec2(x, y), ivec2(0), last), 0)

uniform sampler2D input0;
uniform sampler2D input1;
uniform sampler2D input2;
uniform sampler2D input3;
// The first layer reads the source as if it had this margin.
uniform int margin;
layout(location = 0) out vec4 outputs[OUTPUTS];

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy) - margin, last = textureSize(input0, 0) - 1;
    vec4 sums[OUTPUTS];
    CONVOLVE
    for (int i = 0; i < OUTPUTS; i++) outputs[i] = max(sums[i], sums[i] * LEAK);
}
