#version 330 core
// The hardware sampler: the baseline, and the last stage of Nohalo.

uniform sampler2D source;
uniform vec2 stride;
uniform vec2 origin;
out float result;

void main() {
    result = texture(source, gl_FragCoord.xy * stride + origin).r;
}
