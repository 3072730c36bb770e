#version 330 core
// Doubles a plane, adding to each pixel the network's corrections for its four quarters.

uniform sampler2D source;
uniform sampler2D corrections;
uniform float ceiling;
out float result;

#include "restore/blocks.part"

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    result = min(texelFetch(source, p >> 1, 0).r + from_blocks(corrections, p), ceiling);
}
