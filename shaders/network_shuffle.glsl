#version 330 core
// Adds a network's corrections, of which each texel holds a 2x2 block. If it `doubles`, the block
// comes from one source pixel.

uniform sampler2D source;
uniform sampler2D corrections;
uniform int doubles;
uniform float ceiling;
out float result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    float correction = texelFetch(corrections, p >> 1, 0)[2 * (p.y & 1) + (p.x & 1)];
    result = min(texelFetch(source, p >> doubles, 0).r + correction, ceiling);
}
