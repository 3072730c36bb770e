#version 330 core
// From eight 8-bit samples a texel to one.

uniform usampler2D source;
out float result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    uint word = texelFetch(source, ivec2(p.x >> 3, p.y), 0)[p.x >> 2 & 1];
    result = float(word >> uint(8 * (p.x & 3)) & 255u) / 255.0;
}
