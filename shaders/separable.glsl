#version 330 core
// One axis of any linear method. Row J of `weights` holds the first source index that
// output J reads, then its weights. Going down, a texel may hold four samples.

#ifndef TAPS
#define TAPS 4
#define AXIS 0
#define SAMPLES float
#endif

uniform sampler2D source;
uniform sampler2D weights;
uniform float ceiling;
out SAMPLES result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    int index = p[AXIS];
    SAMPLES sum = SAMPLES(0.0);
    for (int group = 0; group <= TAPS / 4; group++) {
        vec4 four = texelFetch(weights, ivec2(group, index), 0);
        for (int i = 0; i < 4; i++) {
            if (group == 0 && i == 0) {
                p[AXIS] = int(four.x);
            } else if (4 * group + i <= TAPS) {
                sum += four[i] * SAMPLES(texelFetch(source, p, 0));
                p[AXIS]++;
            }
        }
    }
    result = min(sum, ceiling);
}
