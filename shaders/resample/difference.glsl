#version 330 core

uniform sampler2D first;
uniform sampler2D second;
out float result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    result = texelFetch(first, p, 0).r - texelFetch(second, p, 0).r;
}
