#version 330 core
// One plane of a change of matrix, range or depth: a weighted sum of itself and two others.

uniform sampler2D own;
uniform sampler2D first;
uniform sampler2D second;
uniform vec4 gains;
uniform vec2 stride;
uniform vec2 origin;
uniform float ceiling;
out float result;

void main() {
    vec2 place = gl_FragCoord.xy * stride + origin;
    float here = texelFetch(own, ivec2(gl_FragCoord.xy), 0).r;
    result = min(dot(gains, vec4(here, texture(first, place).r, texture(second, place).r, 1.0)), ceiling);
}
