#version 330 core
// Three channels, each from any texture of the same size, through a matrix and a curve.

#ifndef CURVE
#define CURVE
#endif

uniform sampler2D first;
uniform sampler2D second;
uniform sampler2D third;
uniform ivec3 components;
uniform mat4 matrix;
out vec4 result;

#include "user/curves.part"

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    vec4 a = texelFetch(first, p, 0), b = texelFetch(second, p, 0), c = texelFetch(third, p, 0);
    result = CURVE(matrix * vec4(a[components.x], b[components.y], c[components.z], 1.0));
}
