#version 330 core
// One triangle over the whole viewport. Most passes find their place from gl_FragCoord.

// From 0 to 1 across the viewport and down it.
out vec2 share;

void main() {
    vec2 corner = vec2(gl_VertexID == 1 ? 2.0 : 0.0, gl_VertexID == 2 ? 2.0 : 0.0);
    share = vec2(corner.x, 1.0 - corner.y);
    gl_Position = vec4(2.0 * corner - 1.0, 0.0, 1.0);
}
