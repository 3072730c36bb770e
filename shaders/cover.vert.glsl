#version 330 core
// One triangle over the whole viewport. Every pass finds its place from gl_FragCoord.

void main() {
    gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0);
}
