#version 330 core
// From sixteen 8-bit samples a texel to one.

uniform usampler2D even_rows;
uniform usampler2D odd_rows;
uniform ivec2 corner;
out float result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy), at = corner + (p >> ivec2(4, 1));
    uvec4 words = (p.y & 1) == 0 ? texelFetch(even_rows, at, 0) : texelFetch(odd_rows, at, 0);
    result = float(words[p.x >> 2 & 3] >> uint(8 * (p.x & 3)) & 255u) / 255.0;
}
