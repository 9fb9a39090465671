import ij.gui.Roi;
import ij.io.RoiDecoder;
import ij.io.RoiEncoder;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import java.util.zip.ZipOutputStream;

/** Opens a ROI set with ImageJ, prints each ROI's pixel count, and saves the set again. */
public class Resave {
    /** The arguments are the two zips, and the slice to move each ROI to, or 0. */
    public static void main(String[] arguments) throws Exception {
        int slice = Integer.parseInt(arguments[2]);
        try (ZipInputStream in = new ZipInputStream(new FileInputStream(arguments[0]));
             ZipOutputStream out = new ZipOutputStream(new FileOutputStream(arguments[1]))) {
            for (ZipEntry entry; (entry = in.getNextEntry()) != null; ) {
                Roi roi = new RoiDecoder(in.readAllBytes(), entry.getName()).getRoi();
                System.out.println(roi.getContainedPoints().length);
                if (slice > 0) {
                    roi.setPosition(slice);
                }
                out.putNextEntry(new ZipEntry(entry.getName()));
                out.write(RoiEncoder.saveAsByteArray(roi));
            }
        }
    }
}
