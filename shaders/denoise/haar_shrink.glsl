#version 330 core
// One level of the inverse Haar transform, after shrinking its detail bands.

uniform sampler2D mean;
uniform sampler2D bands;
uniform sampler2D energy;
uniform float sigma;
// The universal threshold in sigmas; negative for BayesShrink.
uniform float universal;
uniform bool soft;
uniform float ceiling;
out float result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy), size = textureSize(bands, 0);
    vec3 variance = texelFetch(energy, ivec2(0), 0).yzw / float(size.x * size.y);
    vec3 bayes = sigma * inversesqrt(max(variance - sigma * sigma, 1e-20));
    vec3 limit = sigma * (universal < 0.0 ? bayes : vec3(universal));
    vec3 details = texelFetch(bands, p >> 1, 0).yzw;
    details = vec3(greaterThan(abs(details), limit)) * (soft ? details - sign(details) * limit : details);
    vec2 signs = vec2(1 - 2 * (p & 1));
    float sum = texelFetch(mean, p >> 1, 0).r + dot(details, vec3(signs, signs.x * signs.y));
    result = min(sum / 2.0, ceiling);
}
