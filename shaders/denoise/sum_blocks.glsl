#version 330 core
// Sums 16x16 blocks. Repeated down to one texel, it gives each band's energy with no read-back.

uniform sampler2D source;
uniform bool square;
out vec4 sum;

void main() {
    ivec2 start = 16 * ivec2(gl_FragCoord.xy), end = min(start + 16, textureSize(source, 0));
    sum = vec4(0.0);
    for (int y = start.y; y < end.y; y++) {
        for (int x = start.x; x < end.x; x++) {
            vec4 value = texelFetch(source, ivec2(x, y), 0);
            sum += square ? value * value : value;
        }
    }
}
