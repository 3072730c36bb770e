#version 330 core
// nohalo_gradient.glsl for 8-bit planes, four pixels a fragment. The slope of 8-bit samples
// is within 127 of zero, so a byte offset by 128 holds it exactly.

uniform usampler2D source;
uniform ivec2 last;
// Words of values, x slopes and y slopes, then the same three bytes for the next pixel.
out uvec4 planes;

ivec4 four(int x, int y) {
    return ivec4(uvec4(texelFetch(source, ivec2(x, y), 0).r) >> uvec4(0, 8, 16, 24) & 255u);
}

ivec4 minmod(ivec4 a, ivec4 b) {
    return clamp(ivec4(0), min(a, b), max(a, b));
}

uint word(ivec4 bytes) {
    return uint(bytes.x | bytes.y << 8 | bytes.z << 16 | bytes.w << 24);
}

void main() {
    ivec2 p = ivec2(gl_FragCoord.xy);
    ivec2 low = max(p - 1, 0), high = min(p + 1, last);
    ivec4 here = four(p.x, p.y);
    int left = p.x > 0 ? four(low.x, p.y).w : here.x;
    ivec2 right = p.x < last.x ? four(high.x, p.y).xy : here.ww;
    ivec4 across = minmod(here - ivec4(left, here.xyz), ivec4(here.yzw, right.x) - here);
    ivec4 down = minmod(here - four(p.x, low.y), four(p.x, high.y) - here);

    int column = p.x < last.x ? 0 : 3;
    ivec2 before = ivec2(here.w, four(high.x, low.y)[column]);
    ivec2 after = ivec2(right.y, four(high.x, high.y)[column]);
    ivec2 next = minmod((right.x - before).xyxy, (after - right.x).xyxy).xy;
    planes = uvec4(word(here), word(across + 128), word(down + 128), word(ivec4(right.x, next + 128, 0)));
}
