// Prints, for each mesh of a GLB file, what three.js would draw: node three.mjs FILE
import { readFileSync } from "node:fs";
import { Color, SRGBColorSpace } from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

const { scene } = await new GLTFLoader().parseAsync(new Uint8Array(readFileSync(process.argv[2])).buffer, "");
const meshes = [];
scene.traverse(({ geometry, material }) => {
    if (!geometry) return;
    const tints = material.vertexColors ? geometry.attributes.color : null;
    const colour = material.color.clone();
    if (tints) colour.multiply(new Color(tints.getX(0), tints.getY(0), tints.getZ(0)));
    const opacity = material.opacity * (tints?.itemSize === 4 ? tints.getW(0) : 1);
    meshes.push({
        colour: colour.getHexString(SRGBColorSpace).toUpperCase(),
        opacity: material.transparent ? Math.round(255 * opacity) : 255,
        metalness: material.metalness,
    });
});
console.log(JSON.stringify(meshes));
