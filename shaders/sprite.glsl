#version 330 core
// A texture on a rectangle of the window. Its colours are already multiplied by their alpha.

uniform sampler2D source;
// The left and top edges in the window, then the width and the height, which runs downwards.
uniform vec4 place;
out vec4 colour;

void main() {
    colour = texture(source, (gl_FragCoord.xy - place.xy) / place.zw);
}
