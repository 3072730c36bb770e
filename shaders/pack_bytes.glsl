#version 330 core
// Packs an 8-bit plane for nohalo_gradient_bytes.glsl: texel x holds samples 4x - 1 to 4x + 5,
// the leftmost in the lowest byte.

uniform sampler2D source;
out uvec2 words;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    words = uvec2(0u);
    for (int i = 0; i < 7; i++) {
        ivec2 position = ivec2(clamp(4 * p.x + i - 1, 0, textureSize(source, 0).x - 1), p.y);
        words[i / 4] |= uint(texelFetch(source, position, 0).r * 255.0 + 0.5) << (8 * (i % 4));
    }
}
