#version 330 core
// One axis of any linear method. Row J of `weights` holds the first source index that
// output J reads, then its weights.

#ifndef TAPS
#define TAPS 4
#define AXIS 0
#endif

uniform sampler2D source;
uniform sampler2D weights;
uniform float ceiling;
out float result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    int index = p[AXIS];
    float sum = 0.0;
    for (int group = 0; group <= TAPS / 4; group++) {
        vec4 four = texelFetch(weights, ivec2(group, index), 0);
        for (int i = 0; i < 4; i++) {
            if (group == 0 && i == 0) {
                p[AXIS] = int(four.x);
            } else if (4 * group + i <= TAPS) {
                sum += four[i] * texelFetch(source, p, 0).r;
                p[AXIS]++;
            }
        }
    }
    result = min(sum, ceiling);
}
