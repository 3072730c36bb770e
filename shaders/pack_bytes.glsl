#version 330 core
// Puts four neighbouring 8-bit samples in one word, the leftmost in the low byte.

uniform sampler2D source;
out uint word;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    word = 0u;
    for (int i = 0; i < 4; i++) {
        ivec2 position = ivec2(min(4 * p.x + i, textureSize(source, 0).x - 1), p.y);
        word |= uint(texelFetch(source, position, 0).r * 255.0 + 0.5) << (8 * i);
    }
}
