#version 330 core
// The quadrilateral that best follows each cell's edge, as its two sides.
//
// The cost is 100 times the contrast along the edge over the contrast across it, plus how far
// each corner's gradient is from crossing the edge squarely. That angle is measured on a diamond
// rather than a circle, in whole degrees, so every device makes the same choice.

uniform sampler2D source;
uniform float level;
out vec4 sides;

const int UNFIT = 100000;
const ivec2 CORNERS[10] = ivec2[](
    ivec2(0, 0), ivec2(0, 0), ivec2(0, -1), ivec2(0, 0), ivec2(1, 0),
    ivec2(0, 0), ivec2(0, 0), ivec2(0, 1), ivec2(0, 0), ivec2(-1, 0));
// Along the edge, then across it. The square stands twice, once for each direction of edge.
const ivec4 SIDES[10] = ivec4[](
    ivec4(1, 0, 0, 1), ivec4(0, 1, 1, 0), ivec4(1, 1, 0, 1), ivec4(1, -1, 0, 1), ivec4(-1, 1, 1, 0),
    ivec4(1, 1, 1, 0), ivec4(1, 1, 0, 1), ivec4(1, -1, 0, 1), ivec4(-1, 1, 1, 0), ivec4(1, 1, 1, 0));

int at(ivec2 p) {
    float value = texelFetch(source, clamp(p, ivec2(0), textureSize(source, 0) - 1), 0).r;
    return int(floor(clamp(value / level + 0.5, -1e6, 1e6)));
}

int misalignment(ivec2 p, ivec2 edge) {
    int dx = at(p + ivec2(1, 0)) - at(p - ivec2(1, 0)), dy = at(p + ivec2(0, 1)) - at(p - ivec2(0, 1));
    int along = abs(dx * edge.x + dy * edge.y), across = abs(dx * edge.y - dy * edge.x);
    return 90 * along / max(along + across, 1);
}

void main() {
    int lowest = 2 * UNFIT;
    sides = vec4(SIDES[0]);
    for (int i = 0; i < 10; i++) {
        ivec2 edge = SIDES[i].xy;
        ivec2 a = ivec2(gl_FragCoord.xy) + CORNERS[i], b = a + edge, d = a + SIDES[i].zw, c = d + edge;
        int across = abs(at(a) - at(d)) + abs(at(b) - at(c));
        if (across == 0 && i > 0) continue;
        int cost = across == 0 ? UNFIT : 100 * (abs(at(a) - at(b)) + abs(at(c) - at(d))) / across;
        cost += misalignment(a, edge) + misalignment(b, edge) + misalignment(c, edge) + misalignment(d, edge);
        if (cost < lowest) {
            lowest = cost;
            sides = vec4(SIDES[i]);
        }
    }
}
