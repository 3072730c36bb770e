#version 330 core
// One level of the orthonormal Haar transform: the mean band, then the three detail bands.

uniform sampler2D source;
out vec4 bands;

float at(int x, int y) {
    ivec2 p = 2 * ivec2(gl_FragCoord.xy) + ivec2(x, y);
    return texelFetch(source, min(p, textureSize(source, 0) - 1), 0).r;
}

void main() {
    float a = at(0, 0), b = at(1, 0), c = at(0, 1), d = at(1, 1);
    bands = vec4(a + b + c + d, a - b + c - d, a + b - c - d, a - b - c + d) / 2.0;
}
