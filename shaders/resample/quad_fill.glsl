#version 330 core
// Bilinear inside the chosen parallelogram. It covers half of the cell, and its neighbour of
// the same slant covers the rest.

uniform sampler2D source;
uniform sampler2D sides;
// Each output column's and row's cell, and the place in it.
uniform sampler2D columns;
uniform sampler2D rows;
out float result;

float at(vec2 p) {
    return texelFetch(source, clamp(ivec2(p), ivec2(0), textureSize(source, 0) - 1), 0).r;
}

void main() {
    vec2 x = texelFetch(columns, ivec2(gl_FragCoord.x, 0), 0).xy;
    vec2 y = texelFetch(rows, ivec2(gl_FragCoord.y, 0), 0).xy;
    vec2 cell = vec2(x.x, y.x), place = vec2(x.y, y.y);
    vec4 chosen = texelFetch(sides, ivec2(cell), 0);
    vec2 along = chosen.xy, across = chosen.zw;
    float u = dot(place, across.yx);
    float v = dot(place, across) - u * dot(along, across);
    vec2 a = cell + floor(v) * across;
    result = mix(mix(at(a), at(a + along), u), mix(at(a + across), at(a + across + along), u), fract(v));
}
