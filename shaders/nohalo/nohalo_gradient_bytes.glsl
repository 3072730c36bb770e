#version 330 core
// nohalo_gradient.glsl for 8-bit planes, eight pixels a fragment. The slope of 8-bit samples
// is within 127 of zero, so a byte offset by 128 holds it exactly.

// Packed as by pack_bytes.glsl, so one fetch brings a row's pixels and their neighbours.
uniform usampler2D source;
// For the left four pixels and the right four: words of values, x slopes and y slopes, then the
// same three bytes for the next pixel.
layout(location = 0) out uvec4 planes[2];

ivec4 four(uvec2 words, int first) {
    uint word = first == 0 ? words.x : words.x >> 8 * first | words.y << 32 - 8 * first;
    return ivec4(uvec4(word) >> uvec4(0, 8, 16, 24) & 255u);
}

ivec4 slope(ivec4 before, ivec4 here, ivec4 after) {
    return clamp(ivec4(0), min(here - before, after - here), max(here - before, after - here)) + 128;
}

uint word(ivec4 bytes) {
    return uint(bytes.x | bytes.y << 8 | bytes.z << 16 | bytes.w << 24);
}

uvec4 four_planes(uvec2 above, uvec2 row, uvec2 below) {
    ivec4 here = four(row, 1), right = four(row, 2);
    int next_across = slope(here, right, four(row, 3)).w;
    int next_down = slope(four(above, 2), right, four(below, 2)).w;
    return uvec4(
        word(here),
        word(slope(four(row, 0), here, right)),
        word(slope(four(above, 1), here, four(below, 1))),
        word(ivec4(right.w, next_across, next_down, 0)));
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    uvec4 above = texelFetch(source, ivec2(p.x, max(p.y - 1, 0)), 0);
    uvec4 row = texelFetch(source, p, 0);
    uvec4 below = texelFetch(source, ivec2(p.x, min(p.y + 1, textureSize(source, 0).y - 1)), 0);
    planes[0] = four_planes(above.xy, row.xy, below.xy);
    planes[1] = four_planes(above.yz, row.yz, below.yz);
}
