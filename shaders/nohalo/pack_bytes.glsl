#version 330 core
// Packs an 8-bit plane for nohalo_gradient_bytes.glsl: texel x holds samples 8x - 1 to 8x + 9,
// the leftmost in the lowest byte. The first and last rows come twice.

uniform sampler2D source;
out uvec4 words;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    words = uvec4(0u);
    for (int i = 0; i < 11; i++) {
        ivec2 position = clamp(ivec2(8 * p.x + i - 1, p.y - 1), ivec2(0), textureSize(source, 0) - 1);
        words[i / 4] |= uint(texelFetch(source, position, 0).r * 255.0 + 0.5) << (8 * (i % 4));
    }
}
