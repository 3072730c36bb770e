#version 330 core
// The luma network's last layer, and the change of colour. It gives each pixel's four quarters.

#define HEADS 1
#include "restore/restore_layer.part"
#include "restore/blocks.part"

uniform sampler2D own;
// Of the pixel, its corrections and 1.
uniform vec3 gains;
uniform bool tinted;
uniform sampler2D tints;
out vec4 quarters;

// Bilinear, at the left and right halves of a pixel.
vec2 tint_of_halves(ivec2 p) {
    ivec2 last = textureSize(own, 0) - 1;
    vec3 row;
    for (int x = 0; x < 3; x++) row[x] = from_blocks(tints, clamp(p + ivec2(x - 1, 0), ivec2(0), last));
    return mix(row.yy, row.xz, 0.25);
}

void main() {
    run_layer();
    ivec2 p = ivec2(gl_FragCoord.xy), down = ivec2(0, 1);
    quarters = gains.x * texelFetch(own, p, 0).r + gains.y * corrections(0) + gains.z;
    if (tinted) {
        quarters += mix(tint_of_halves(p).xyxy, vec4(tint_of_halves(p - down), tint_of_halves(p + down)), 0.25);
    }
}
