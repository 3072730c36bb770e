#version 330 core
// Adds white noise. upscaler/engines/cpu/grain.py has the same hash.

uniform sampler2D source;
uniform float rms;
uniform int number;
out float result;

// With the constants of Chris Wellons's lowbias32.
uint mixed(uint value) {
    value = (value ^ (value >> 16)) * 0x7FEB352Du;
    value = (value ^ (value >> 15)) * 0x846CA68Bu;
    return value ^ (value >> 16);
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    uint bits = mixed(mixed(mixed(uint(number)) + uint(p.y)) + uint(p.x));
    // The sum of four random bytes is nearly Gaussian, with a mean of 510 and a deviation of 147.8.
    float total = float((bits & 255u) + (bits >> 8 & 255u) + (bits >> 16 & 255u) + (bits >> 24));
    result = texelFetch(source, p, 0).r + rms * (total - 510.0) / 147.8;
}
