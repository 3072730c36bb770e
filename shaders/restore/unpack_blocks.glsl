#version 330 core
// From a 2x2 block a texel to one sample.

uniform sampler2D source;
out float result;

#include "restore/blocks.part"

void main() {
    result = from_blocks(source, ivec2(gl_FragCoord.xy));
}
