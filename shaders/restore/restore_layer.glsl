#version 330 core
// A layer of a restoring network other than the last.

#include "restore/restore_layer.part"

layout(location = 0) out vec4 outputs[GROUPS];

void main() {
    run_layer();
    for (int i = 0; i < GROUPS; i++) outputs[i] = sums[i];
}
