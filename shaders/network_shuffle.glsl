#version 330 core
// Each source pixel becomes four, with the network's correction for each.

uniform sampler2D source;
uniform sampler2D corrections;
uniform float ceiling;
out float result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    float correction = texelFetch(corrections, p >> 1, 0)[2 * (p.y & 1) + (p.x & 1)];
    result = min(texelFetch(source, p >> 1, 0).r + correction, ceiling);
}
