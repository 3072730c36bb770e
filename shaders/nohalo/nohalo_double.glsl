#version 330 core
// Nohalo's second pass: each double-density sample is the mean of the planes of its one, two
// or four nearest pixels. A pixel that stands alone is simply counted more than once.

uniform sampler2D planes;
out float result;

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    ivec2 low = p >> 1, high = (p + 1) >> 1;
    vec3 a = texelFetch(planes, low, 0).xyz;
    vec3 b = texelFetch(planes, ivec2(high.x, low.y), 0).xyz;
    vec3 c = texelFetch(planes, ivec2(low.x, high.y), 0).xyz;
    vec3 d = texelFetch(planes, high, 0).xyz;
    result = (a.x + b.x + c.x + d.x) / 4.0 + (a.y - b.y + c.y - d.y + a.z + b.z - c.z - d.z) / 8.0;
}
