#version 330 core
// A filter that does not separate.

uniform sampler2D source;
uniform sampler2D weights;
out float result;

void main() {
    ivec2 taps = textureSize(weights, 0), last = textureSize(source, 0) - 1;
    ivec2 corner = ivec2(gl_FragCoord.xy) - taps / 2;
    result = 0.0;
    for (int y = 0; y < taps.y; y++) {
        for (int x = 0; x < taps.x; x++) {
            float value = texelFetch(source, clamp(corner + ivec2(x, y), ivec2(0), last), 0).r;
            result += value * texelFetch(weights, ivec2(x, y), 0).r;
        }
    }
}
