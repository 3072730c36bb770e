#version 330 core
// The chroma network's last layer, and the change of colour. It gives 2x2 blocks of Cb, of Cr,
// and of the tint, which is what that change adds to luma.

#define HEADS 2
#include "restore/restore_layer.part"

// The network's input.
uniform sampler2D blue;
uniform sampler2D red;
uniform int margin;
// For each output, the gains of Cb, Cr and 1.
uniform vec3 mixes[3];
layout(location = 0) out vec4 outputs[3];

void main() {
    run_layer();
    ivec2 p = ivec2(gl_FragCoord.xy) + margin;
    vec4 cb = texelFetch(blue, p, 0) + corrections(0), cr = texelFetch(red, p, 0) + corrections(1);
    for (int i = 0; i < 3; i++) outputs[i] = mixes[i].x * cb + mixes[i].y * cr + mixes[i].z;
}
