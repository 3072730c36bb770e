#version 330 core
// The gradient, and the second derivatives along and across the contour times its square,
// all in 8-bit levels.

uniform sampler2D source;
uniform float level;
out vec4 derivatives;

float at(int x, int y) {
    ivec2 p = ivec2(gl_FragCoord.xy) + ivec2(x, y);
    return texelFetch(source, clamp(p, ivec2(0), textureSize(source, 0) - 1), 0).r / level;
}

void main() {
    float dx = (at(1, 0) - at(-1, 0)) / 2.0, dy = (at(0, 1) - at(0, -1)) / 2.0;
    float xx = at(1, 0) + at(-1, 0) - 2.0 * at(0, 0), yy = at(0, 1) + at(0, -1) - 2.0 * at(0, 0);
    float mixed = dx * dy * (at(1, 1) + at(-1, -1) - at(1, -1) - at(-1, 1)) / 2.0;
    derivatives = vec4(dx, dy, dx * dx * yy - mixed + dy * dy * xx, dx * dx * xx + mixed + dy * dy * yy);
}
