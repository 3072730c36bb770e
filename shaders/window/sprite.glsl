#version 330 core
// A texture over the viewport. Its colours are already multiplied by their alpha.

uniform sampler2D source;
in vec2 share;
out vec4 colour;

void main() {
    colour = texture(source, share);
}
