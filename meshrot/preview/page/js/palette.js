// Colours, as red, green and blue from 0 to 255. They are those of the still pictures.

export const INK = [33, 39, 48];
export const FAINT = [108, 116, 128];
export const BODY = [186, 196, 210];
export const TURNED = [122, 172, 232];
export const POINTED_AT = [255, 208, 64];
export const CONTACT = [46, 196, 92];
export const OVERHANG = [232, 52, 48];
export const CUP = [36, 132, 232];
export const ISLAND = [245, 130, 32];
export const TURN_AXIS = [196, 40, 176];
export const AXIS_COLOURS = [[214, 48, 49], [22, 140, 60], [36, 92, 214]];

export const css = (colour) => `rgb(${colour.join(" ")})`;
