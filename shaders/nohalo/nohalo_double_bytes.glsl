#version 330 core
// nohalo_double.glsl for 8-bit planes, sixteen samples of two rows a fragment.
// Sums are kept in two 16-bit halves of a word, so each operation serves two pixels.

uniform usampler2D left;
uniform usampler2D right;
// On the source's row, and below it.
layout(location = 0) out uvec4 samples[2];

const uint HALVES = 0x00010001u;
const uint BYTES = 255u * HALVES;

// Eight times the mean of the upper and lower planes on this row, and their x slopes (plus 256).
uvec2 column(uvec3 upper, uvec3 lower) {
    upper &= BYTES;
    lower &= BYTES;
    return uvec2(4u * (upper.x + lower.x) + 2u * (upper.z - lower.z), upper.y + lower.y);
}

// The sample on a column in the low byte of each half, and the one after it in the high byte.
uint pair(uvec2 here, uvec2 next) {
    uint between = here.x + next.x + 2u * (here.y - next.y);
    return (here.x + 4u * HALVES) >> 3 & BYTES | (between + 8u * HALVES) << 4 & BYTES << 8;
}

uvec2 eight_samples(uvec4 upper, uvec4 lower) {
    uvec2 pixels02 = column(upper.xyz, lower.xyz);
    uvec2 pixels13 = column(upper.xyz >> 8, lower.xyz >> 8);
    uvec2 pixel4 = column(upper.www >> uvec3(0, 8, 16), lower.www >> uvec3(0, 8, 16));
    uint even = pair(pixels02, pixels13);
    uint odd = pair(pixels13, pixels02 >> 16 | pixel4 << 16);
    return uvec2(even & 0xffffu | odd << 16, even >> 16 | odd & 0xffff0000u);
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy), below = ivec2(p.x, min(p.y + 1, textureSize(left, 0).y - 1));
    uvec4 a = texelFetch(left, p, 0), b = texelFetch(right, p, 0);
    uvec4 c = texelFetch(left, below, 0), d = texelFetch(right, below, 0);
    samples[0] = uvec4(eight_samples(a, a), eight_samples(b, b));
    samples[1] = uvec4(eight_samples(a, c), eight_samples(b, d));
}
