#version 330 core
// One axis of any linear method. Row J of `weights` holds the first source index that
// output J reads, then its weights. Going down, a texel may hold four samples.
// If PAIRED, a texel holds two neighbours along the axis, and the index counts texels.

#ifndef TAPS
#define TAPS 4
#define AXIS 0
#define SAMPLES float
#define PAIRED 0
#endif

uniform sampler2D source;
uniform sampler2D weights;
uniform float ceiling;
out SAMPLES result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    int index = p[AXIS];
    SAMPLES sum = SAMPLES(0.0);
    vec4 texel = vec4(0.0);
    for (int group = 0; group <= TAPS / 4; group++) {
        vec4 four = texelFetch(weights, ivec2(group, index), 0);
        for (int i = 0; i < 4; i++) {
            if (group == 0 && i == 0) {
                p[AXIS] = int(four.x);
            } else if (4 * group + i <= TAPS) {
                if (PAIRED == 1 && i % 2 == 0) {
                    texel = AXIS == 1 ? texel.zwzw : texel.yyyy;
                } else {
                    texel = texelFetch(source, p, 0);
                    p[AXIS]++;
                }
                sum += four[i] * SAMPLES(texel);
            }
        }
    }
    result = min(sum, ceiling);
}
